"""The `compose` backend: the project's docker-compose.yml, run in a scratch folder and then removed."""
