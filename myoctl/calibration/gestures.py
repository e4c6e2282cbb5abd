"""The classes of a calibration for which none are named."""

DEFAULT_GESTURES = ("close", "open", "flexion", "extension", "supination", "pronation", "pinch")
DEFAULT_CLASSES = (*DEFAULT_GESTURES, "rest")
