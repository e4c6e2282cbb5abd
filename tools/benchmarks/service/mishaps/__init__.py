"""The seeded fault run on an injected clock: plans, the world that they happen in, the checker."""
