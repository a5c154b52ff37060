"""The strategies that are kernels, so that an exchange can ask them without returning to Python."""
