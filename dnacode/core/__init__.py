"""The foundations that every other part uses: sequences, files, runners and kernels."""
