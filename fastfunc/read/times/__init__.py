"""From times as people write them to microseconds since 1970 in UTC."""
