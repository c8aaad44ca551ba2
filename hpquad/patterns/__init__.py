"""Rules that serve every mesh size: limit rules, blocks, and closed forms."""
