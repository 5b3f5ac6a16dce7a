"""Which nodes make up each system. Launch files and `ccmle` start the same description."""
