"""Behind `bipc.fit`: how long a fit takes, and how it keeps to a budget."""
