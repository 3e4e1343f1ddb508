"""What do the findings change?"""
