"""A receiver clock, watched for a slow pull or a sudden step."""
