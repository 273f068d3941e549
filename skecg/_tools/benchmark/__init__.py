"""The protocols, peers, studies and tables behind `skecg.benchmark`."""
