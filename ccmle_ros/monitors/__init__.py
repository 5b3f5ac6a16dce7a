"""What is concluded from a robot's data. Each monitor is a plain object that raises events."""
