"""The paper's three schemes, their shared loop, and the eigengap."""
