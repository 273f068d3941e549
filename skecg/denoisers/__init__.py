"""The estimators. Import them from `skecg` itself."""
