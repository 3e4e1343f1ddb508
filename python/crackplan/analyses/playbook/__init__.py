"""What should we do for each thing that the next inspection may find?"""
