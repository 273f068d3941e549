"""Running any method over signals of any length: gaps, blocks, batches and threads."""
