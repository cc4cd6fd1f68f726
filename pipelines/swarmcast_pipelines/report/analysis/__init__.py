"""The numbers behind the report's tables and plots."""
