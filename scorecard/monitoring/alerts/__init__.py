"""What people are told, and the record of having told them."""
