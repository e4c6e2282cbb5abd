"""The guided calibration, apart from its terminal display."""
