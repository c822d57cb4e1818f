"""What a certificate claims, and the obligations that establish it. Trusted."""
