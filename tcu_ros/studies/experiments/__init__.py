"""The studies, one a file. The figures quoted in them are those of Bafarassat and Coleri."""
