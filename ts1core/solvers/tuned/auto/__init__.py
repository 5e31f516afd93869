"""The default method. `plan` has its outline."""
