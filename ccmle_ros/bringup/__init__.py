"""Which nodes make up each system. Launch files and `ccmle demo` start the same description."""
