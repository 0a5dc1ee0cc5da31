"""What fits the plain codec into a `.mcv` file and the instruments, and runs stages of one's own.

None of the lesson is here.
"""
