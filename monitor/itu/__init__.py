"""Methods from ITU-R Recommendations, as plain functions. One module for each subject."""
