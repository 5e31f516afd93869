"""The TS1 threshold on groups of similar patches."""
