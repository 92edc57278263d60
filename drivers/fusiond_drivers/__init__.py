"""The built-in drivers: a module for each family of devices, reached through entry points like any other."""
