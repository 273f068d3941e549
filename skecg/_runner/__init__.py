"""Running any method over signals of any length: gaps, blocks and threads."""
