"""Start-up, uploads, and sharing the machine."""
