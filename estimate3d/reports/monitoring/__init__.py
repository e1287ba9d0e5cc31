"""What a comparison of epochs reports."""
