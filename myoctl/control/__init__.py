"""What the wearer means: controllers, each of which turns a frame into an intent."""
