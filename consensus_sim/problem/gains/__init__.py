"""The ways of finding what each next edge or node would add to a cut. A target chooses one."""
