"""Operations on columns of integers, of which everything fast is made."""
