"""The statistical model of a table: its parts, and the checks that weigh them."""
