"""The phase sequencer, guidance laws and site selection."""
