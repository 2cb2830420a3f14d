"""Opening the database, transactions and bulk statements."""
