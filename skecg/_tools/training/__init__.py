"""Training the network: corpus, examples, loss and loop. The only user of torch."""
