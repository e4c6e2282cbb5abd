"""`myoctl check`: is the set-up right, and if not, what mends it? It looks, and changes nothing."""
