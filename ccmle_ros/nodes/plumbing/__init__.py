"""What every node is built from: ports, parameters, messages and diagnostics."""
