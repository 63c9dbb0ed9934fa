"""Drawing a cluster's consensus, and finding each piece's place along it."""
