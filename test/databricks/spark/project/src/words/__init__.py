"""What the tests of UDFs edit between two runs."""
