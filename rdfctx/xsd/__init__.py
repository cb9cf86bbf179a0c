"""The values of literals as XSD 1.1 defines them, and XPath's operators, casts and regular expressions on them."""
