"""The estimators, and the calls that run any of them. Import them from `skecg` itself."""
