"""Users' files in, validated arrays out."""
