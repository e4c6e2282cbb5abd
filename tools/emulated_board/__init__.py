"""The service's manual, followed on an emulated 64-bit ARM board. tools/check-board runs it."""
