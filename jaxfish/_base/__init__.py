"""What every layer needs: errors, checks of arguments, years, and printing."""
