"""What is measured from the pulses and the wavefield."""
