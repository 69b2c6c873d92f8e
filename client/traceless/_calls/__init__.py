"""What happens between a method of either client and gRPC."""
