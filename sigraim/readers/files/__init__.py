"""The formats that receivers and positioning engines write."""
