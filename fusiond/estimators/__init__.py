"""The built-in estimators, reached through entry points like any other."""
