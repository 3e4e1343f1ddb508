"""What do measured crack curves say of C, m and the drift?"""
