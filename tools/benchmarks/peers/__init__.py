"""What runs inside the environments of other libraries."""
